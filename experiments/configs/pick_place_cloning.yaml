# The whole task, started from demonstrations. Record them first:
#   twingym record PickPlace --agent reactive --noise 0.08 --episodes 1500 --out demos/pick_place
behaviors:
  twingym/PickPlace-v0:
    trainer_type: ppo
    hyperparameters:
      batch_size: 2048
      buffer_size: 16384
      learning_rate: 5.0e-5
      learning_rate_schedule: linear
      beta: 0
      epsilon: 0.1
      lambd: 0.9
      num_epoch: 3
    network_settings:
      normalize: true
      hidden_units: 128
      num_layers: 3
      init_log_std: -2.8
    reward_signals:
      extrinsic:
        gamma: 0.98
        normalize: true
    behavioral_cloning:
      demo_path: demos/pick_place
      pretrain_epochs: 40
      pretrain_batch_size: 512
      pretrain_learning_rate: 3.0e-3
      value_warmup_steps: 3.0e5
      strength: 0.3
      steps: 8.0e5
    max_steps: 1.5e6
    summary_freq: 1.0e5
    checkpoint_interval: 5.0e5

env_settings:
  num_envs: 256
  seed: 1

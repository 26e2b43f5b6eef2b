# Masked PPO on four-block problems. Skills are instant in training, and carried out in physics when it is evaluated.
behaviors:
  twingym/BlockAssembly-v0:
    trainer_type: ppo
    env_options: {blocks: 4, instant_skills: true}
    hyperparameters:
      batch_size: 1024
      buffer_size: 8192
      learning_rate: 1.0e-3
      learning_rate_schedule: linear
      beta: 1.0e-2
      epsilon: 0.2
      epsilon_schedule: constant
      lambd: 0.8
      num_epoch: 3
    network_settings:
      normalize: false
      hidden_units: 256
      num_layers: 2
    reward_signals:
      extrinsic:
        gamma: 0.9
    max_steps: 1.0e6
    summary_freq: 5.0e4
    checkpoint_interval: 5.0e5

env_settings:
  num_envs: 256
  threads: 1
  seed: 1

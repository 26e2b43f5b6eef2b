# The `ppo` agent: one policy for the whole motion, through the paper's three curriculum stages.
behaviors:
  twingym/PickPlace-v0:
    trainer_type: ppo
    hyperparameters:
      batch_size: 2048
      buffer_size: 16384
      learning_rate: 5.0e-4
      learning_rate_schedule: linear
      beta: 5.0e-3
      epsilon: 0.2
      epsilon_schedule: constant
      lambd: 0.9
      num_epoch: 3
    network_settings:
      normalize: true
      hidden_units: 128
      num_layers: 2
      init_log_std: -1.3
    reward_signals:
      extrinsic:
        gamma: 0.95
        normalize: true
    max_steps: 9.0e6
    summary_freq: 1.0e5
    checkpoint_interval: 1.0e6

environment_parameters:
  stage:
    curriculum:
      - name: approach
        value: 1
        completion_criteria: {measure: success, threshold: 0.5}
      - name: grab
        value: 2
        completion_criteria: {measure: success, threshold: 0.8}
      - name: place
        value: 3

env_settings:
  num_envs: 256
  seed: 1

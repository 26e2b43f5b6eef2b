# The policy of the `adaptive` agent: it plans again the parts of the CCD path that collide.
behaviors:
  twingym/PickPlace-v0:
    trainer_type: ppo
    env_options:
      scenario: detour
    hyperparameters:
      batch_size: 1024
      buffer_size: 8192
      learning_rate: 5.0e-4
      learning_rate_schedule: linear
      beta: 1.0e-3
      epsilon: 0.2
      epsilon_schedule: constant
      lambd: 0.9
      num_epoch: 3
    network_settings:
      normalize: true
      hidden_units: 128
      num_layers: 2
      init_log_std: -1.0
    reward_signals:
      extrinsic:
        gamma: 0.98
        normalize: true
    max_steps: 6.0e6
    summary_freq: 1.0e5
    checkpoint_interval: 1.0e6

environment_parameters:
  stage:
    curriculum:
      - name: approach
        value: 1
        completion_criteria: {measure: progress, threshold: 0.12}
      - name: grab
        value: 2
        completion_criteria: {measure: progress, threshold: 0.3}
      - name: place
        value: 3
  # Mostly the paper's scene, with enough variety that the policy also serves other ones.
  cubes:
    sampler_type: gaussian
    sampler_parameters: {mean: 7, st_dev: 2}
  obstacle_shift:
    sampler_type: multirangeuniform
    sampler_parameters: {intervals: [[0, 0], [0, 0], [0.05, 0.05]]}

env_settings:
  num_envs: 256
  seed: 1

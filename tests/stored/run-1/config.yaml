version: 1
name: stored
description: ''
seeds: [0]
scenarios:
- source: scenarios/recorded.yaml
  evaluation: {episodes: 6, seed: 0, split: test}
policies:
- label: sdp
  name: sdp
  settings: {}
- label: ppo
  name: ppo
  pooled: false
  env: {reward: regret, foresight: forecast, lookahead: 8, action: target}
  training: {steps: 256, evaluations: 2, validation_episodes: 6}
  settings:
    net_arch: [4]
    n_envs: 16
    batch_size: 80
    reward_scale: 0.2
    anneal: true
    activation: relu
    gamma: 1.0
    n_steps: 10
    n_epochs: 5
    learning_rate: 0.004
    ent_coef: 0.01
- label: hindsight
  name: hindsight
  pooled: false
  env: {reward: regret, foresight: forecast, lookahead: 8, action: target}
  training: {steps: 256, evaluations: 2, validation_episodes: 6}
  settings:
    net_arch: [4]
    n_envs: 8
    learning_rate: 0.003
    weight_decay: 0.0
    first_spread: 3.0
    last_spread: 0.5
    histories: 3
- label: dqn
  name: dqn
  pooled: false
  env: {reward: regret, foresight: forecast, lookahead: 8, action: target}
  training: {steps: 256, evaluations: 2, validation_episodes: 6}
  settings:
    net_arch: [4]
    n_envs: 8
    learning_starts: 32
    buffer_size: 64
    reward_scale: 0.2
    anneal: true
    activation: relu
    gamma: 1.0
    batch_size: 256
    train_freq: 1
    target_update_interval: 5000
    exploration_fraction: 0.5
    exploration_final_eps: 0.1
    learning_rate: 0.002

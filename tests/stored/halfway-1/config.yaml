version: 1
name: halfway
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
  training: {steps: 320, evaluations: 2, validation_episodes: 6}
  settings:
    net_arch: [4]
    n_envs: 8
    batch_size: 40
    reward_scale: 0.2
    anneal: true
    activation: relu
    gamma: 1.0
    n_steps: 10
    n_epochs: 5
    learning_rate: 0.004
    ent_coef: 0.01
- label: sac
  name: sac
  pooled: false
  env: {reward: regret, foresight: forecast, lookahead: 8, action: continuous}
  training: {steps: 320, evaluations: 2, validation_episodes: 6}
  settings:
    net_arch: [4]
    n_envs: 8
    learning_starts: 32
    buffer_size: 64
    batch_size: 16
    reward_scale: 0.2
    anneal: true
    activation: relu
    gamma: 1.0
    tau: 0.02
    ent_coef: auto_0.05
    target_entropy: -2.0
    learning_rate: 0.002
- label: hindsight
  name: hindsight
  pooled: false
  env: {reward: regret, foresight: forecast, lookahead: 8, action: target}
  training: {steps: 320, evaluations: 2, validation_episodes: 6}
  settings:
    net_arch: [4]
    n_envs: 8
    learning_rate: 0.003
    weight_decay: 0.0
    first_spread: 3.0
    last_spread: 0.5
    histories: 3

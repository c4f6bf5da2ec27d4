version: 1
name: run
description: ''
seeds: [0]
scenarios:
- source: scenarios/vans.yaml
  evaluation: {episodes: 6, seed: 0, split: test}
policies:
- label: half-full
  name: half-full
  settings: {}
- label: beam
  name: beam
  settings: {}
  tune:
    depth: [1, 3]
  pooled: false
  training: {validation_episodes: 4}
- label: pointer
  name: pointer
  pooled: false
  env: {reward: cost, foresight: forecast}
  training: {steps: 256, evaluations: 2, validation_episodes: 4}
  settings:
    n_envs: 8
    batch_size: 64
    n_steps: 8
    net_arch: [4, 4]
    reward_scale: 0.2
    anneal: true
    activation: relu
    gamma: 0.95
    n_epochs: 2
    learning_rate: 0.001
    gae_lambda: 0.85
    ent_coef: 0.0
    generated_cities: 0

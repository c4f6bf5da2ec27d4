version: 1
name: riders-2014
description: San Francisco's real weeks, rider by rider. Takes about 15 minutes with --jobs 2.
scenarios: [san-francisco-2014-riders]
policies:
  - do-nothing
  - random
  - half-full
  - name: greedy
    settings: &fixed {days: 40, minute_cost: 0.02}
    tune: {fade: [0.9, 0.92, 0.94], bike_cost: [0.015, 0.03], discount: [0.5, 0.7]}
  - name: beam
    settings: *fixed
    tune: &grid {fade: [0.92, 0.94, 0.96], bike_cost: [0.03, 0.05], discount: [0.7, 0.75]}
  - {name: beam, label: beam-to-midnight, settings: {<<: *fixed, past_midnight: false}, tune: *grid}
  - clairvoyant
  - agent: general-dispatch
  - name: learned-beam
    training: {steps: 60000, evaluations: 2}
    settings: {fade: 0.94, after_visit: 0.7, bike_cost: 0.025}
  - name: pointer
    settings: {imitation_steps: 200000, n_steps: 32, batch_size: 1024, gae_lambda: 0.8}
  - name: pointer
    label: pointer-from-reward
    settings: {imitation_steps: 0, n_steps: 48, batch_size: 768, learning_rate: 4e-3, gamma: 0.92, gae_lambda: 0.92}
  - name: ppo
    settings: {n_steps: 32, n_epochs: 3, learning_rate: 3e-3, gae_lambda: 0.7, gamma: 0.9, ent_coef: 0.003}
seeds: [0, 1, 2, 3, 4]
training: {steps: 500000, evaluations: 4, validation_episodes: 40}  # 10 weeks, 4 times each
evaluation: {episodes: 96, resample: week}  # 12 weeks, 8 times each

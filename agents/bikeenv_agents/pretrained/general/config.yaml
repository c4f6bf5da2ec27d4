version: 1
name: general
description: For any station. The hindsight learner, trained on 8,000 generated stations and no real trip.
# The model is chosen on these stations. Every stage also trains on 250 new ones.
scenarios: [{generate: 0}, {generate: 1}, {generate: 2}, {generate: 3},
  {generate: 4}, {generate: 5}, {generate: 6}, {generate: 7},
  {generate: 8}, {generate: 9}, {generate: 10}, {generate: 11},
  {generate: 12}, {generate: 13}, {generate: 14}, {generate: 15},
  {generate: 16}, {generate: 17}, {generate: 18}, {generate: 19},
  {generate: 20}, {generate: 21}, {generate: 22}, {generate: 23}]
policies:
  - name: hindsight
    pooled: true
    settings:
      generated_stations: 250
      recent_days: true
      histories: 0
      n_envs: 512
      minibatch_size: 512
      net_arch: [192, 192, 192]
      learning_rate: 1.5e-3
      last_spread: 0.7
training: {steps: 16000000, evaluations: 32, validation_episodes: 630}
evaluation: {episodes: 420}

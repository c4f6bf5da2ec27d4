version: 1
name: metropolis
description: Eight vans at 300 invented stations. Takes about 5 minutes with --jobs 2.
scenarios: [metropolis]
policies:
  - do-nothing
  - random
  - half-full
  - name: greedy
    settings: {days: 200}
    tune: &grid {fade: [0.88, 0.92, 0.96], minute_cost: [0.02, 0.05]}
  - {name: beam, settings: {days: 200}, tune: *grid}
  - clairvoyant
  - agent: general-dispatch
seeds: [0, 1, 2, 3, 4]
training: {validation_episodes: 15}
evaluation: {episodes: 50}

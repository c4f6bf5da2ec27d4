version: 1
name: general-dispatch
description: For any city. The learner pointer, trained on 384 generated cities and no real trip.
# The model is chosen on this city, and every stage trains on 16 new ones.
scenarios: [{generate: {seed: 1, stations: 100, vehicles: 3}}]
policies:
  - name: pointer
    settings: {generated_cities: 16, imitation_steps: 1000000, net_arch: [48, 48]}
training: {steps: 2400000, evaluations: 24, validation_episodes: 60}
evaluation: {episodes: 30}

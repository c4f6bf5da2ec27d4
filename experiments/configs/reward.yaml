version: 1
name: reward
description: How fast learners come near the SDP on each reward. Takes about 12 minutes with --jobs 2.
scenarios: [commuter]
policies: [oracle, do-nothing, sdp, ppo, dqn]
seeds: [0, 1, 2, 3, 4]
training: {steps: 1024000, evaluations: 80, validation_episodes: 5000}
evaluation: {episodes: 20000}
sweep:
  env.reward: [regret, loss]

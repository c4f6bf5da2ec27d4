version: 1
name: commuter-perfect
description: The hindsight learner on commuter, seeing the true flow.
scenarios: [commuter]
policies: [hindsight]
env: {foresight: perfect}
training: {validation_episodes: 20000}
evaluation: {episodes: 20000}

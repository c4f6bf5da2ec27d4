version: 1
name: commuter-hindsight
description: The hindsight learner on commuter, with a forecast.
scenarios: [commuter]
policies: [hindsight]
training: {validation_episodes: 20000}
evaluation: {episodes: 20000}

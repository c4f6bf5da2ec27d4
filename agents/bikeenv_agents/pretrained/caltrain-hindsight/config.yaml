version: 1
name: caltrain-hindsight
description: The hindsight learner on caltrain, with a forecast.
scenarios: [caltrain]
policies: [hindsight]
training: {validation_episodes: 20000}
evaluation: {episodes: 20000}

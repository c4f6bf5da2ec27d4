version: 1
name: network-hindsight
description: The hindsight learner on the network san-francisco.
scenarios: [san-francisco]
policies: [hindsight]
training: {steps: 4000000, validation_episodes: 500}
evaluation: {episodes: 1000}

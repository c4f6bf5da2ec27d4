version: 1
name: evaluation
description: ''
seeds: [0]
scenarios:
- source: scenarios/recorded.yaml
  evaluation: {episodes: 6, seed: 0, split: test}
policies:
- {label: agent, agent: agents/agent}
- label: oracle
  name: oracle
  settings: {}
- label: do-nothing
  name: do-nothing
  settings: {}
- label: half-full
  name: half-full
  settings: {}
- label: forecast
  name: forecast
  settings: {}

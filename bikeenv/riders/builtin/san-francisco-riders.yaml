# Weeks that are drawn from the training days of san-francisco-2014-riders.
version: 4
network: san-francisco
days: 7
stop_minutes: 3
bike_minutes: 1
vehicles:
- {capacity: 20, start: '70', shift: '06:00-20:00'}
demand: {kind: sampled, trips: bay-area-2014, until: 2014-07-28}

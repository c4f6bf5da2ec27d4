# Synthetic: weeks at the eight stations of town, and one van.
version: 4
network: town
days: 7
stop_minutes: 3
bike_minutes: 1
vehicles:
- {capacity: 10, start: Market, shift: '06:00-20:00'}
demand: {kind: sampled, trips: town}

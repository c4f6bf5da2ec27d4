# The 35 stations and sampled days of san-francisco, and one van that chooses its stops.
version: 3
network: san-francisco
vehicles:
- {capacity: 20, start: '70', shift: '06:00-20:00'}

# Synthetic: the eight stations of town, and one van that chooses its stops.
version: 3
network: town
vehicles:
- {capacity: 10, start: Market, shift: '06:00-20:00'}

version: 1
name: riders-operations
description: Night shifts, more vans and riders who walk. Takes about 3 minutes with --jobs 2.
scenarios:
  - {name: 1-van, source: &city san-francisco-2014-riders}
  - {name: 2-vans, source: *city, vehicles: [&van {capacity: 20, start: '70', shift: '06:00-20:00'}, &second {<<: *van, start: '50'}]}
  - {name: 3-vans, source: *city, vehicles: [*van, *second, {<<: *van, start: '60'}]}
  - {name: day-shift, source: *city, vehicles: [{<<: *van, shift: '09:00-17:00'}]}
  - {name: early-shift, source: *city, vehicles: [{<<: *van, shift: '06:00-14:00'}]}
  - {name: night-shift, source: *city, vehicles: [{<<: *van, shift: '22:00-06:00'}]}
  - {name: walk-300-m, source: *city, walk_metres: 300}
policies:
  - do-nothing
  - half-full
  - {name: beam, settings: {minute_cost: 0.02, bike_cost: 0.03, discount: 0.75}, tune: {fade: [0.88, 0.92, 0.96]}}
training: {validation_episodes: 20}
evaluation: {episodes: 48, resample: week}  # 12 weeks, 4 times each

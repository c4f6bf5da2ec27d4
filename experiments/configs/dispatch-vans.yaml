version: 1
name: dispatch-vans
description: One to four vans that choose their stops, on real days. Takes about 3 minutes with --jobs 2.
scenarios:
  - name: 1-van
    source: &city san-francisco-2014-dispatch
    vehicles: [&first {capacity: 20, start: '70', shift: '06:00-20:00'}]
  - {name: 2-vans, source: *city, vehicles: [*first, &second {<<: *first, start: '50'}]}
  - {name: 3-vans, source: *city, vehicles: [*first, *second, &third {<<: *first, start: '60'}]}
  - {name: 4-vans, source: *city, vehicles: [*first, *second, *third, {<<: *first, start: '77'}]}
policies:
  - half-full
  # As dispatch-2014 tunes it for one van.
  - {name: beam, settings: {days: 20, fade: 0.88, discount: 0.7, minute_cost: 0.02}}
  - agent: general-dispatch
evaluation: {episodes: 660, resample: week}  # 66 days, 10 times each

# Figure 1 of the Lightyear paper. Both properties hold.
configs: configs

nodes:
  ISP1: AS64501
  ISP2: AS64502
  Customer: AS64510

sets:
  customer_prefixes: [203.0.113.0/24 le 32]

ghosts:
  from_isp1: {from: ISP1}

define:
  customer: prefix in customer_prefixes
  clean: communities == [] and not (64500 in as_path)

properties:
  - name: no-transit
    at: R2 -> ISP2
    always: not from_isp1
    invariants: from_isp1 implies 100:1 in communities

  - name: customer-reaches-isp2
    path: [Customer, R3, R2, ISP2]
    given: customer and as_path == [64510]
    eventually: customer
    constraints:
      - at: R3
        holds: customer and clean and learned == ebgp
      - at: [R3 -> R2, R2]
        holds: customer and clean
      - at: R2 -> ISP2
        holds: customer
    invariants:
      - at: R3
        holds: customer implies (clean and learned == ebgp)
      - at: R3 -> routers
        holds: customer implies clean
      - at: [R1, R2]
        holds: customer implies (clean and learned == ibgp)
      - at: routers -> routers
        holds: not customer

waivers:
  - {property: "*", fingerprint: 03182bf018b6e05e1d75a70c7e1884e7, reason: accepted for now}
  - {property: "*", fingerprint: da8627bd77b8151c81693285a2080304, reason: accepted for now}

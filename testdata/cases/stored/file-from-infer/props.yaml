configs: configs

nodes:
  ISP1: AS64501
  ISP2: AS64502
  Customer: AS64510

sets:
  customer_prefixes: [203.0.113.0/24 le 32]

define:
  customer: prefix in customer_prefixes
  clean: communities == [] and not (64500 in as_path)

ghosts:
  from_isp1: {from: ISP1}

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
      - at: R2
        holds: '[no-advertise, local-as, no-export, 100:1] not in communities'
      - at: R3
        holds: |-
          [no-advertise, local-as, no-export, 100:1] not in communities
          and 64500 not in as_path
          and (learned == ibgp implies learned == client)
    invariants:
      - at: R1
        holds: learned == ibgp and learned != client
      - at: R2
        holds: |-
          [no-advertise, local-as, no-export, 100:1] not in communities
          and learned == ibgp
          and learned != client
      - at: R3
        holds: |-
          [no-advertise, local-as, no-export, 100:1] not in communities
          and 64500 not in as_path
          and (learned == ibgp implies learned == client)
      - at: R1 -> R2
        holds: '[no-advertise, local-as, no-export, 100:1] not in communities'
      - at: {from: [R1, R2], to: R3}
        holds: false

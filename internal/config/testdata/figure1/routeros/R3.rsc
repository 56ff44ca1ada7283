/routing bgp template
add as=64500 name=own router-id=10.0.0.3
add as=64500 name=mesh nexthop-choice=force-self router-id=10.0.0.3
/ip address
add address=10.0.0.3 interface=lo network=10.0.0.3
add address=192.0.2.10/30 interface=ether1
/routing bgp connection
add local.address=10.0.0.3 .role=ibgp name=R1 remote.address=10.0.0.1/32 \
    templates=mesh
add local.address=10.0.0.3 .role=ibgp name=R2 remote.address=10.0.0.2/32 \
    templates=mesh
add input.filter=CUSTOMER-IN local.role=ebgp name=CUSTOMER output.filter-chain=\
    CUSTOMER-OUT remote.address=192.0.2.9/32 .as=64510 templates=own
/routing filter rule
add chain=CUSTOMER-IN rule="if (not dst in 203.0.113.0/24) { reject }"
add chain=CUSTOMER-IN rule="delete bgp-communities wk,other; accept"
add chain=CUSTOMER-OUT rule="accept"
/system identity
set name=R3

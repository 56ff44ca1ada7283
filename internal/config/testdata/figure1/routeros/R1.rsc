/routing bgp template
add as=64500 name=own router-id=10.0.0.1
add as=64500 name=mesh nexthop-choice=force-self router-id=10.0.0.1
/ip address
add address=10.0.0.1 interface=lo network=10.0.0.1
add address=192.0.2.2/30 interface=ether1
/routing bgp connection
add local.address=10.0.0.1 .role=ibgp name=R2 remote.address=10.0.0.2/32 \
    templates=mesh
add local.address=10.0.0.1 .role=ibgp name=R3 remote.address=10.0.0.3/32 \
    templates=mesh
add input.filter=ISP1-IN local.role=ebgp name=ISP1 output.filter-chain=\
    ISP1-OUT remote.address=192.0.2.1/32 .as=64501 templates=own
/routing filter rule
add chain=ISP1-IN rule="if (dst in 203.0.113.0/24) { reject }"
add chain=ISP1-IN rule="append bgp-communities 100:1; accept"
add chain=ISP1-OUT rule="if (dst in 203.0.113.0/24) { accept }"
/system identity
set name=R1

/routing bgp template
add as=64500 name=own router-id=10.0.0.2
add as=64500 name=mesh nexthop-choice=force-self router-id=10.0.0.2
/ip address
add address=10.0.0.2 interface=lo network=10.0.0.2
add address=192.0.2.6/30 interface=ether1
/routing bgp connection
add local.address=10.0.0.2 .role=ibgp name=R1 remote.address=10.0.0.1/32 \
    templates=mesh
add local.address=10.0.0.2 .role=ibgp name=R3 remote.address=10.0.0.3/32 \
    templates=mesh
add input.filter=ISP2-IN local.role=ebgp name=ISP2 output.filter-chain=\
    ISP2-OUT .no-early-cut=yes remote.address=192.0.2.5/32 .as=64502 templates=own
/routing filter rule
add chain=ISP2-IN rule="if (dst in 203.0.113.0/24) { reject }"
add chain=ISP2-IN rule="accept"
add chain=ISP2-OUT rule="if (bgp-communities includes 100:1) { reject }"
add chain=ISP2-OUT rule="accept"
/system identity
set name=R2

#!/usr/bin/env bash
# Records bird.mrt and frr.mrt beside this script, from the real daemons. It needs root, and Debian's bird2, frr and iproute2.
# Everything runs in network namespaces of its own, which have no way out.
#
# A sender in AS64501 has an IPv4 and an IPv6 session with each daemon. It sends two paths to one prefix (add-path), third-party
# next hops, and an attribute that lightyear does not keep (only-to-customer). Each daemon also has a route of its own, and a
# neighbor in AS64501 that never comes up.
set -euo pipefail
if [ -z "${INSIDE:-}" ]; then exec env INSIDE=1 unshare --net --mount --pid --fork --mount-proc "$0"; fi
here=$(cd "$(dirname "$0")" && pwd)
mount -t tmpfs none /run
mkdir -m 777 /run/work /run/frr
cd /run/work

ip netns add sender
ip link add near type veth peer name far netns sender
ip link set lo up
for address in 192.0.2.2/24 2001:db8::2/64; do ip address add $address dev near; done
for address in 192.0.2.1/24 2001:db8::1/64; do ip -n sender address add $address dev far; done
ip link set near up
ip -n sender link set far up
sleep 3 # until the IPv6 addresses are found to be unique

cat >sender.conf <<'END'
router id 192.0.2.1;
protocol device {}
protocol static { ipv4; route 198.51.100.0/24 via 192.0.2.77 { bgp_path.prepend(4200000000); bgp_med = 7; bgp_otc = 64501;
  bgp_community.add((64501, 10)); bgp_large_community.add((64501, 1, 2)); bgp_ext_community.add((rt, 64501, 3)); }; }
protocol static { ipv4; route 203.0.113.0/24 via 192.0.2.79 { bgp_path.prepend(64998); }; }
protocol static { ipv4; route 203.0.113.0/24 via 192.0.2.78 { bgp_path.prepend(64997); bgp_path.prepend(64996); }; }
protocol static { ipv6; route 2001:db8:1::/48 via 2001:db8::99 { bgp_path.prepend(64999); }; }
template bgp common { local as 64501; connect delay time 1; connect retry time 1; error wait time 1, 1; }
protocol bgp from common { neighbor 192.0.2.2 as 64500; ipv4 { import none; add paths tx; next hop keep;
  export filter { if net = 198.51.100.0/24 then bgp_med = 7; accept; }; }; }
protocol bgp from common { neighbor 2001:db8::2 as 64500; ipv6 { import none; next hop keep; export all; }; }
END
ip netns exec sender bird -c sender.conf -s sender.ctl

cat >bird.conf <<'END'
router id 192.0.2.2;
protocol device {}
protocol static { ipv4; route 10.0.0.0/8 blackhole; }
protocol bgp { local as 64500; neighbor 192.0.2.9 as 64501; ipv4 { import all; export none; }; }
protocol bgp { local as 64500; neighbor 192.0.2.1 as 64501; ipv4 { add paths rx; export none;
  import filter { bgp_community.add((64500, 1)); accept; }; }; }
protocol bgp { local as 64500; neighbor 2001:db8::1 as 64501; ipv6 { import all; export none; }; }
END
bird -c bird.conf -s bird.ctl
sleep 10
birdc -s bird.ctl 'mrt dump table "master*" to "/run/work/bird.mrt"'
birdc -s bird.ctl down
sleep 2

cat >frr.conf <<'END'
route-map IN permit 10
 set community 64500:1 additive
router bgp 64500
 bgp router-id 192.0.2.2
 no bgp ebgp-requires-policy
 no bgp network import-check
 no bgp default ipv4-unicast
 neighbor 192.0.2.0 remote-as 64501
 neighbor 192.0.2.1 remote-as 64501
 neighbor 2001:db8::1 remote-as 64501
 address-family ipv4 unicast
  network 10.0.0.0/8
  neighbor 192.0.2.0 activate
  neighbor 192.0.2.1 activate
  neighbor 192.0.2.1 route-map IN in
 address-family ipv6 unicast
  neighbor 2001:db8::1 activate
END
/usr/lib/frr/bgpd --daemon --no_zebra --vty_port 0 --config_file /run/work/frr.conf --pid_file /run/work/bgpd.pid --vty_socket /run/work
sleep 10
vtysh --vty_socket /run/work -c configure -c 'dump bgp routes-mrt /run/work/frr.mrt'
sleep 2
cp bird.mrt frr.mrt "$here" # the daemons end with the namespace of their processes

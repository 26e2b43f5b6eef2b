import ipaddress
import re
import shutil
import sys
from pathlib import Path

import pytest

EVALUATE = ("evaluate", "PickPlace", "--agent", "ik", "--json", "--episodes")


def test_a_local_cluster_contacts_only_loopback_and_ends_with_its_command(no_nodes):
    if not (no_nodes.enter and shutil.which("strace")):
        pytest.skip("needs strace and a network namespace")
    del no_nodes.environment["RAY_AUTH_TOKEN"]
    # strace returns only when every process that it follows has ended.
    strace = ("strace", "-f", "--seccomp-bpf", "-s0", "-etrace=bind,connect,sendto,sendmsg,sendmmsg", "-o", "calls")
    no_nodes.run(*EVALUATE, 2, "--ray", "local", program=(*strace, sys.executable, "-m", "twingym"))
    addresses = set(re.findall(r'(?:inet_addr\(|AF_INET6, )"([^"]+)"', Path("calls").read_text()))
    assert addresses
    assert all(ipaddress.ip_address(ip.removeprefix("::ffff:")).is_loopback for ip in addresses), addresses


@pytest.mark.full
def test_evaluation_outlives_a_node_and_a_stopped_cluster_is_named(no_nodes):
    cluster = no_nodes
    cluster.add_node()
    cluster.add_node()
    with cluster.start(*EVALUATE, 20, "--ray", cluster.address) as process:
        cluster.wait_for(lambda: len(cluster.processes("ray::_call")) == 2, process)
        cluster.nodes[1].kill()
        spread, _ = cluster.finish(process)
    assert spread == cluster.run(*EVALUATE, 20)[0]

    cluster.nodes[0].terminate()
    cluster.nodes[0].wait()
    assert "twingym node" in cluster.run(*EVALUATE, 1, "--ray", cluster.address, code=2)[1]

#!/usr/bin/env bash
# Three pretend machines, node1..node3, on one Linux host. Needs root, iproute2 and util-linux.
#   hosts.sh WORK up                  make them
#   hosts.sh WORK on NODE COMMAND...  run a command there, in the current folder
#   hosts.sh WORK pids NODE           list its processes
#   hosts.sh WORK link NODE up|down   plug or pull its cable
#   hosts.sh WORK crash NODE          end what runs there, and let nothing more start
#   hosts.sh WORK down                end what runs there and remove them
# Each has its own network, host name and /dev/shm. The bridge lives in a fourth namespace, so the
# real machine's interfaces are untouched. WORK/agent stands in for ssh, and like ssh it clears the
# environment. WORK/private is empty on node2 and node3: a file system that is not shared.
set -euo pipefail
mkdir -p "$1"
work=$(realpath "$1") self=$(realpath "$0") verb=$2
shift 2
tag=bob$(cksum <<<"$work" | cut -d' ' -f1)
case $verb in
up)
    mkdir -p "$work/private"
    echo "127.0.0.1 localhost" >"$work/etc-hosts"
    ip netns add "$tag-hub"
    ip -n "$tag-hub" link add br0 up type bridge
    for i in 1 2 3; do
        ip netns add "$tag-node$i"
        ip -n "$tag-hub" link add "node$i" type veth peer name eth0 netns "$tag-node$i"
        ip -n "$tag-hub" link set "node$i" master br0 up
        ip -n "$tag-node$i" addr add "10.77.0.$i/24" dev eth0
        ip -n "$tag-node$i" link set eth0 up
        ip -n "$tag-node$i" link set lo up
        echo "10.77.0.$i node$i" >>"$work/etc-hosts"
    done
    cat >"$work/agent" <<AGENT
#!/usr/bin/env bash
while [[ \$1 == -* ]]; do shift; done
node=\$1; shift; cd /
exec env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin HOME="$work" "$self" "$work" on "\$node" sh -c "\$*"
AGENT
    chmod +x "$work/agent"
    ;;
on)
    exec ip netns exec "$tag-$1" unshare --uts --mount bash -ec '
        hostname "$2"
        mount --bind "$1/etc-hosts" /etc/hosts
        mount -t tmpfs shm /dev/shm
        [[ $2 == node1 ]] || mount -t tmpfs private "$1/private"
        export TMPDIR=$1/tmp/$2 && mkdir -p "$TMPDIR"
        exec "${@:3}"' - "$work" "$@"
    ;;
pids) ip netns pids "$tag-$1" ;;
link) ip -n "$tag-hub" link set "$1" "$2" ;;
crash)
    pids=$(ip netns pids "$tag-$1")
    ip netns del "$tag-$1"
    kill -9 $pids
    ;;
down)
    for name in node1 node2 node3 hub; do
        for pid in $(ip netns pids "$tag-$name" 2>/dev/null); do kill -9 "$pid" 2>/dev/null || true; done
        ip netns del "$tag-$name" 2>/dev/null || true
    done
    rm -rf "$work/tmp"
    ;;
*) echo "unknown verb: $verb" >&2; exit 2 ;;
esac

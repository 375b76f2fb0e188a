#!/usr/bin/env bash
# The first process in the rig's namespaces. It ends when its input closes, and all others with it.
set -euo pipefail
root=$1 python=$2 checkout=$3 scratch=$4 data=${5:-}

mkdir -p "$root/checkout" "$root/data"
mount --bind "$python" "$root/opt"
mount --bind -o ro "$checkout" "$root/checkout"
[ -z "$data" ] || mount --bind -o ro "$data" "$root/data"
mount --bind "$scratch" "$root/tmp"
mount -t proc proc "$root/proc"
mount -t tmpfs tmpfs "$root/dev"
mkdir "$root/dev/shm"
for device in null zero random urandom; do  # and no GPU, so that every machine draws alike
  touch "$root/dev/$device"
  mount --bind "/dev/$device" "$root/dev/$device"
done
chroot "$root" /usr/sbin/ip link set lo up
echo ready
exec cat

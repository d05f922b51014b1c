# Each machine has a subtree of every cgroup hierarchy, which it takes for the whole.

# As lines of: mount point, type, options, and the cluster's cgroup.
hierarchies() {
  findmnt --raw --noheadings --types cgroup,cgroup2 --output TARGET,FSTYPE,FS-OPTIONS |
    while read -r target type options; do
      case $target in /sys/fs/cgroup*) ;; *) continue ;; esac
      # Under the caller's, whose limits then hold. Version 2 gives no controllers to a cgroup beside processes.
      own=$(awk -F: -v options=",$options," '$2 != "" && index(options, "," $2 ",") { print $3 }' /proc/self/cgroup)
      [ -d "$target$own" ] || own=
      echo "$target $type $options $target${own%/}/${MANETLAB_RIG##*/}"
    done
}

make_cgroup() {
  mkdir "$1"
  # Version 1 starts a cpuset with no processor and no memory.
  for file in cpuset.cpus cpuset.mems; do
    [ ! -e "$1/tasks" ] || [ ! -e "$1/$file" ] || cat "$1/../$file" >"$1/$file"
  done
}

hand_down_controllers() {
  [ ! -e "$1/cgroup.controllers" ] || sed 's/[^ ]\+/+&/g' "$1/cgroup.controllers" >"$1/cgroup.subtree_control"
}

make_cgroups() {
  hierarchies >"$MANETLAB_RIG/cgroups"
  while read -r _ _ _ cgroup; do
    make_cgroup "$cgroup"
    hand_down_controllers "$cgroup"
    # Otherwise all three machines together would weigh as much as one process of the host.
    [ ! -e "$cgroup/cpu.shares" ] || echo 8192 >"$cgroup/cpu.shares"
    for number in $MACHINES; do make_cgroup "$cgroup/m$number"; done
  done <"$MANETLAB_RIG/cgroups"
}

join_cgroups() {
  while read -r _ _ _ cgroup; do echo 0 >"$cgroup/$1/cgroup.procs"; done <"$MANETLAB_RIG/cgroups"
}

# In a cgroup namespace, on a fresh /sys.
mount_cgroups() {
  mount -t tmpfs none /sys/fs/cgroup
  while read -r target type options _; do
    mkdir -p "$target"
    mount -t "$type" -o "$options" none "$target"
    make_cgroup "$target/system"
    for process in 1 $$; do echo "$process" >"$target/system/cgroup.procs"; done
    hand_down_controllers "$target"
  done <"$MANETLAB_RIG/cgroups"
}

remove_cgroups() {
  [ ! -e "$MANETLAB_RIG/cgroups" ] || while read -r _ _ _ cgroup; do
    [ ! -d "$cgroup" ] || find "$cgroup" -depth -type d -print0
  done <"$MANETLAB_RIG/cgroups" | xargs -0 -r rmdir
}

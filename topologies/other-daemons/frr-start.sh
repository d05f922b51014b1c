#!/bin/sh
# FRR asks for SYS_ADMIN and for a user of its own. A node has neither, and FRR needs neither, so libfakeroot says yes.
export LD_PRELOAD='/usr/$LIB/libfakeroot/libfakeroot-sysv.so' FAKEROOTDONTTRYCHOWN=1

# The lab watches only the first process, so this script ends when any daemon does.
run() {
  /usr/lib/frr/$1 --config_file $2 --pid_file /run/lab/$1.pid --socket /run/lab/zserv \
    --vty_socket /run/lab --vty_port 0 --log stdout
  echo "$1 has ended with $?"
  kill $$
}

# A daemon that finds no zebra waits 10 s before it looks again.
rm -f /run/lab/zserv
run zebra /dev/null &
until [ -S /run/lab/zserv ]; do sleep 0.1; done
run staticd /run/lab/staticd.conf &
run ospfd /run/lab/ospfd.conf &
wait

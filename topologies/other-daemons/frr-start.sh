#!/bin/sh
# FRR asks for SYS_ADMIN and for a user of its own. A node has neither, and FRR needs neither, so libfakeroot says yes.
export LD_PRELOAD='/usr/$LIB/libfakeroot/libfakeroot-sysv.so' FAKEROOTDONTTRYCHOWN=1

start() {
  /usr/lib/frr/$1 --config_file $2 --pid_file /run/lab/$1.pid --socket /run/lab/zserv \
    --vty_socket /run/lab --vty_port 0 --log stdout &
}

# An ospfd that finds no zebra waits 10 s before it looks again.
rm -f /run/lab/zserv
start zebra /dev/null
until [ -S /run/lab/zserv ]; do sleep 0.1; done
start ospfd /run/lab/ospfd.conf
wait

// tap hooks every process that a test starts, to record what it loads. Daemons and commands must run as users run them.
import processOnSpawn from "process-on-spawn";

processOnSpawn.removeAllListeners();
delete process.env.NODE_OPTIONS;

// Reading extra certificates triples the start of every Node process, and only the tests that install need them.
process.env.CERTIFICATES_FOR_NPM = process.env.NODE_EXTRA_CA_CERTS ?? "";
delete process.env.NODE_EXTRA_CA_CERTS;

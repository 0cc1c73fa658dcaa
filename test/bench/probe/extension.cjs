// For benchmarks only: runs the functions that the benchmark sends it inside the extension host.
const { rmSync } = require('node:fs');
const net = require('node:net');
const { createInterface } = require('node:readline');
const v8 = require('node:v8');
const vm = require('node:vm');
const vscode = require('vscode');

exports.activate = async () => {
  const mercury = (await vscode.extensions.getExtension('mercury.mercury-im')?.activate())?.getAPI(1);
  const heapMb = () => {
    v8.setFlagsFromString('--expose-gc');
    vm.runInNewContext('gc')();
    return process.memoryUsage().heapUsed / 2 ** 20;
  };
  const host = { vscode, mercury, require, heapMb, kept: {} };
  const serve = (socket) =>
    createInterface(socket).once('line', async (line) => {
      const [source, args] = JSON.parse(line);
      try {
        // tsx wraps the functions that it names.
        socket.end(
          JSON.stringify({ result: await new Function('__name', `return ${source}`)((named) => named)(host, ...args) }),
        );
      } catch (error) {
        socket.end(JSON.stringify({ error: error.stack }));
      }
    });
  rmSync(process.env.MERCURY_PROBE, { force: true });
  net.createServer(serve).listen(process.env.MERCURY_PROBE);
};

const vscode = require('vscode');

const RPC = 'jabber:iq:rpc';
const element = (name, ...children) => ({ name, children });

exports.activate = (context) => {
  /** @type {import('../../src/api/mercury').Mercury} */
  const mercury = vscode.extensions.getExtension('mercury.mercury-im').exports.getAPI(1);
  let status = 'unknown';

  const publishing = vscode.tasks.onDidEndTaskProcess(({ execution: { task }, exitCode }) => {
    if (task.group?.id !== vscode.TaskGroup.Build.id) return;
    status = exitCode === 0 ? 'passing' : 'failing';
    for (const group of mercury.groups) {
      group.publish('example.build', status);
      if (exitCode !== 0 && !group.isPaused) group.announce('build-failed', `The task ${task.name} failed`);
    }
  });

  // XEP-0009, with one method.
  const answering = mercury.expert.answer(RPC, (query) => {
    const child = (parent, name) => parent?.children.find((candidate) => candidate.name === name);
    if (child(child(query, 'methodCall'), 'methodName')?.children[0] !== 'build.status')
      throw new Error('No such method.');
    const result = element('params', element('param', element('value', element('string', status))));
    return { ...element('query', element('methodResponse', result)), namespace: RPC };
  });

  context.subscriptions.push(publishing, answering);
};

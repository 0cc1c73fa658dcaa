let count = 0;

export const [ANN, BOB] = ['ann@example.test', 'bob@example.test'];

/** An entry of the Activity feed. */
export const told = (kind, fields = {}, from = ANN) => ({
  from,
  at: 1,
  event: { kind, id: `e${++count}`, project: 'shop', group: 'g', time: Date.now(), branch: 'vat', ...fields },
});

export const commit = (id, subject, fields = {}, from = ANN) =>
  told('commit', { revision: id, commits: [{ id, subject }], commitCount: 1, ...fields }, from);

/** `ids` are newest first. */
export const push = (ids, fields = {}, from = ANN) =>
  told(
    'push',
    {
      name: 'origin',
      revision: ids[0],
      commits: ids.map((id) => ({ id, subject: `Subject of ${id}` })),
      commitCount: ids.length,
      ...fields,
    },
    from,
  );

export const filesOf = (...paths) => ({ files: paths.map((path) => ({ path })), fileCount: paths.length });

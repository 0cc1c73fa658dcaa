// An ESLint rule. A callback whose result nobody reads says what it does in statements, not in `a && b()` or `[a(), b()]`.
import ts from 'typescript';

const COMPRESSED = ['LogicalExpression', 'ConditionalExpression', 'ArrayExpression', 'SequenceExpression'];
/** Their callbacks are typed as returning `unknown`, and their result is read. */
const TESTS = /^(filter|find|findLast|findIndex|findLastIndex|some|every|uniqueBy)$/;

function isResultIgnored(arrow, { program, esTreeNodeToTSNodeMap }) {
  const callee = arrow.parent.callee;
  if (TESTS.test((callee?.property ?? callee)?.name ?? '')) return false;
  const checker = program.getTypeChecker();
  const node = esTreeNodeToTSNodeMap.get(arrow);
  const [signature] = (checker.getContextualType(node) ?? checker.getTypeAtLocation(node))
    .getNonNullableType()
    .getCallSignatures();
  return Boolean(signature?.getReturnType().flags & (ts.TypeFlags.Void | ts.TypeFlags.Unknown));
}

export const plainStatements = {
  meta: { messages: { compressed: 'Write a block, with an `if` or one statement a line.' } },
  create: (context) => ({
    ArrowFunctionExpression(arrow) {
      if (COMPRESSED.includes(arrow.body.type) && isResultIgnored(arrow, context.sourceCode.parserServices))
        context.report({ node: arrow.body, messageId: 'compressed' });
    },
  }),
};

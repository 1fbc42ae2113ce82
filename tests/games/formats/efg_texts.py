"""Two-player .efg files of about a given number of nodes, in three extreme shapes."""

HEADER = 'EFG 2 R "generated" { "A" "B" }\n'


def leaf(number, payoff):
    return f't "" {number} "" {{ {payoff}, {-payoff} }}\n'


def balanced(nodes):
    """Perfect information, with an information set or an outcome of its own at every node."""
    lines, stack, height = [HEADER], [0], nodes.bit_length() - 1
    while stack:
        depth, number = stack.pop(), len(lines)
        if depth == height:
            lines.append(leaf(number, number / 8))
        else:
            lines.append(f'p "" {depth % 2 + 1} {number} "set {number}" {{ "l" "r" }} 0\n')
            stack += [depth + 1] * 2
    return "".join(lines)


def chain(nodes):
    """The players take turns to stop or go on. Only the very end pays, 1 to the first player."""
    turns = (
        f'p "" {turn % 2 + 1} {turn + 1} "" {{ "stop" "go" }} 0\n{leaf(1, 0)}'
        for turn in range(nodes // 2)
    )
    return HEADER + "".join(turns) + leaf(2, 1)


def fan(nodes):
    """One chance move, straight to the leaves."""
    odds = " ".join(f'"{move}" 1/{nodes}' for move in range(nodes))
    return f'{HEADER}c "" 1 "" {{ {odds} }} 0\n{leaf(1, 1)}' + 't "" 1\n' * (nodes - 1)

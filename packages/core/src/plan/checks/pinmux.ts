import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import {
  defaultPinState,
  type PinClaim,
  pinControllerOf,
  pinGroupsOf,
  pinsOfGroup,
} from '../wiring/pin-groups.js';
import { addTo, type End } from '../topology/graph.js';
import type { Survey } from '../topology/survey.js';
import { kernelEndsBefore } from './ports.js';

/** Enough to show that there is a conflict, without comparing every pair in a crowd. */
const MAX_RIVALS = 4;

/** The blocks that may hold the pins of a source: itself, the block that it lies in, and those that feed it. */
export function pinHoldersOf(output: End): DtNode[] {
  const { parent } = output.part.node;
  return [
    ...new Set([...kernelEndsBefore(output).map(({ part }) => part.node), ...(parent ? [parent] : [])]),
  ];
}

function some(nodes: readonly DtNode[] = []): DtNode[] {
  return nodes.slice(0, MAX_RIVALS + 1);
}

/** For each pin controller, the users of each of its groups. */
type GroupsInUse = Map<DtNode | undefined, Map<DtNode, DtNode[]>>;

function groupsInUse({ devices }: Survey): GroupsInUse {
  const byController: GroupsInUse = new Map();
  for (const node of devices) {
    const state = defaultPinState(node);
    // The kernel makes no device of a node without a compatible.
    if (state === undefined || !node.has('compatible') || !node.available) continue;
    for (const group of new Set(pinGroupsOf(node, state))) {
      const controller = pinControllerOf(group);
      const users = byController.get(controller) ?? new Map<DtNode, DtNode[]>();
      byController.set(controller, users);
      addTo(users, group, node);
    }
  }
  return byController;
}

/** Finds the enabled devices that want a pin of a display for another function. */
export class Pinmux {
  readonly #nodes: Survey;
  readonly #findings = new Map<DtNode, Diagnosis[]>();
  readonly #claims = new Map<DtNode, PinClaim[]>();
  readonly #usersByPin = new Map<DtNode, Map<string, DtNode[]>>();
  #groupsInUse: GroupsInUse | undefined;

  constructor(nodes: Survey) {
    this.#nodes = nodes;
  }

  check(node: DtNode): Diagnosis[] {
    const findings = this.#findings.get(node) ?? this.#examine(node);
    this.#findings.set(node, findings);
    return findings;
  }

  #examine(node: DtNode): Diagnosis[] {
    const state = defaultPinState(node);
    if (state === undefined || !node.available) return [];
    const contested = new Map<DtNode, PinClaim[]>();
    for (const claim of [...new Set(pinGroupsOf(node, state))].flatMap((group) => this.#claimsOf(group))) {
      for (const rival of this.#usersOf(claim)) if (rival !== node) addTo(contested, rival, claim);
    }
    return [...contested].slice(0, MAX_RIVALS).map(([rival, claims]) => {
      const [first, ...more] = new Set(claims.map(({ pin, controller }) => `${pin} of ${controller.path}`));
      const others = more.length === 0 ? '' : `, and ${more.length} more`;
      return diagnose(
        'pinmux-conflict',
        `${node.path} and ${rival.path} both claim ${first ?? ''}${others}. Linux refuses the second claim, and that device does not probe.`,
        {
          node,
          property: state,
          severity: 'warning',
          remedy: `Disable ${rival.path} if it is not in use, or take the pin out of one of their groups.`,
        },
      );
    });
  }

  #claimsOf(group: DtNode): PinClaim[] {
    const claims = this.#claims.get(group) ?? pinsOfGroup(group);
    this.#claims.set(group, claims);
    return claims;
  }

  #usersOf({ controller, pin }: PinClaim): DtNode[] {
    let users = this.#usersByPin.get(controller);
    if (!users) {
      this.#usersByPin.set(controller, (users = new Map<string, DtNode[]>()));
      for (const [group, nodes] of (this.#groupsInUse ??= groupsInUse(this.#nodes)).get(controller) ?? []) {
        for (const claim of this.#claimsOf(group))
          for (const node of some(nodes)) addTo(users, claim.pin, node);
      }
    }
    return some(users.get(pin));
  }
}

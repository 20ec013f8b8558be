import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import {
  defaultPinState,
  type Pin,
  type PinController,
  pinControllerOf,
  pinGroupsOf,
  type PinList,
  pinListsOf,
  readPinController,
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

/** For each pin controller, the users of each of its groups. */
type GroupsInUse = Map<DtNode, Map<DtNode, DtNode[]>>;

function groupsInUse({ devices }: Survey): GroupsInUse {
  const byController: GroupsInUse = new Map();
  for (const node of devices) {
    // The kernel makes no device of a node without a compatible.
    const isUser = node.has('pinctrl-names') && node.has('compatible') && node.available;
    const state = isUser ? defaultPinState(node) : undefined;
    if (state === undefined) continue;
    for (const group of pinGroupsOf(node, state)) {
      const controller = pinControllerOf(group);
      const users = byController.get(controller) ?? new Map<DtNode, DtNode[]>();
      byController.set(controller, users);
      if ((users.get(group)?.length ?? 0) <= MAX_RIVALS) addTo(users, group, node);
    }
  }
  return byController;
}

/** Who has which pins of one controller. */
class Claims {
  readonly #lists = new Map<DtNode, PinList[]>();
  readonly #users = new Map<Pin, readonly DtNode[]>();
  readonly #form: PinController;

  constructor(controller: DtNode, groups: ReadonlyMap<DtNode, DtNode[]> = new Map()) {
    this.#form = readPinController(controller);
    for (const [group, users] of groups) {
      for (const { pins } of this.listsOf(group)) {
        for (const pin of pins) {
          const earlier = this.#users.get(pin);
          this.#users.set(
            pin,
            earlier ? [...new Set([...earlier, ...users])].slice(0, MAX_RIVALS + 1) : users,
          );
        }
      }
    }
  }

  listsOf(group: DtNode): PinList[] {
    const lists = this.#lists.get(group) ?? pinListsOf(group, this.#form);
    this.#lists.set(group, lists);
    return lists;
  }

  usersOf(pin: Pin): readonly DtNode[] {
    return this.#users.get(pin) ?? [];
  }
}

function conflict(node: DtNode, state: string, rival: DtNode, pins: readonly string[]): Diagnosis {
  const [first = '', ...more] = new Set(pins);
  const others = more.length === 0 ? '' : `, and ${more.length} more`;
  return diagnose(
    'pinmux-conflict',
    `${node.path} and ${rival.path} both claim ${first}${others}. Linux refuses the second claim, and that device does not probe.`,
    {
      node,
      property: state,
      severity: 'warning',
      remedy: `Disable ${rival.path} if it is not in use, or take the pin out of one of their groups.`,
    },
  );
}

/** Finds the enabled devices that want a pin of a display for another function. */
export class Pinmux {
  readonly #nodes: Survey;
  readonly #findings = new Map<DtNode, Diagnosis[]>();
  readonly #claims = new Map<DtNode, Claims>();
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
    const contested = new Map<DtNode, string[]>();
    for (const group of pinGroupsOf(node, state)) {
      const controller = pinControllerOf(group);
      const claims = this.#claimsAt(controller);
      for (const { pins, describe } of claims.listsOf(group)) {
        for (const pin of pins) {
          for (const rival of claims.usersOf(pin))
            if (rival !== node) addTo(contested, rival, `${describe(pin)} of ${controller.path}`);
        }
      }
    }
    return [...contested].slice(0, MAX_RIVALS).map(([rival, pins]) => conflict(node, state, rival, pins));
  }

  #claimsAt(controller: DtNode): Claims {
    this.#groupsInUse ??= groupsInUse(this.#nodes);
    const claims = this.#claims.get(controller) ?? new Claims(controller, this.#groupsInUse.get(controller));
    this.#claims.set(controller, claims);
    return claims;
  }
}

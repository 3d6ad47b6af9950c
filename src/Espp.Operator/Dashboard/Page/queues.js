import { byId, element, note, number } from './parts.js';

// Pod slots are shown only where a queue is promised some or limited in them.
const amounts = (resources, queue) => Object.entries(resources)
  .filter(([name]) => name !== 'pods' || name in queue.guarantee || name in queue.limit)
  .map(([name, amount]) => `${amount} ${name}`).join(', ') || '–';

export function showQueues(queues) {
  byId('queues-panel').hidden = queues.length === 0;
  byId('queues').replaceChildren(...queues.map(queue => element('tr', {},
    element('td', {}, note(queue.parent ? `${queue.parent}/` : ''), queue.name),
    ...[queue.used, queue.guarantee, queue.limit, queue.borrowed].map(resources => element('td', {}, amounts(resources, queue))),
    element('td', {}, number(queue.waitingSets)),
    element('td', {}, note(queue.problem ?? '')))));
}

import { byId, chip, duration, element, meter, note, toneOf } from './parts.js';

const fractionOf = progress => progress.split('/').reduce((done, all) => all > 0 ? done / all : 1);

export function showPlans(plans, now) {
  const open = new Set([...byId('plans').querySelectorAll('details[open]')].map(details => details.title));
  byId('plans').replaceChildren(...plans.map(plan => element('details', { title: plan.name, open: open.has(plan.name) },
    element('summary', {},
      element('span', { className: 'title' },
        element('strong', {}, plan.purpose),
        chip(plan.phase),
        note(`${plan.progress} · ${duration(Math.max(0, now - Date.parse(plan.createdAt)) / 1000)} ago`)),
      note(plan.summary),
      meter(fractionOf(plan.progress), toneOf(plan.phase))),
    element('ol', { className: 'note' }, ...plan.actions.map(action => element('li', {}, action))),
    element('p', { className: 'note' }, [plan.name, plan.message].filter(Boolean).join(': ')))));
  if (plans.length === 0) {
    byId('plans').append(note('No plan yet.'));
  }
}

// The device's zone is offered and not filled in: one that is accepted unread would shift every field sheet's times.
(() => {
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const [offer, field, zones] = ["own-zone", "id_timezone", "zones"].map((id) => document.getElementById(id));
  if (![...zones.options].some(({ value }) => value === zone)) return;
  Object.assign(offer, { hidden: false, textContent: `Use ${zone}, as on this device` });
  offer.addEventListener("click", () => (field.value = zone));
})();

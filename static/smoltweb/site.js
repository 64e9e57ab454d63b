// Whatever scrolls sideways can be reached by keyboard, and only while it does.
const overflowing = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    const box = target.closest(".scroll, pre");
    if (box && box.scrollWidth > box.clientWidth) box.tabIndex = 0;
    else box?.removeAttribute("tabindex");
  }
});
const watchScrolling = () => document.querySelectorAll(".scroll, .scroll > *, pre").forEach((each) => overflowing.observe(each));
document.addEventListener("htmx:afterSettle", watchScrolling);
watchScrolling();

// On a phone the study's tabs scroll, and the present one may lie off the edge.
const tab = document.querySelector(".sections [aria-current]");
if (tab) tab.parentElement.scrollLeft = tab.offsetLeft - tab.parentElement.clientWidth / 2;

// htmx drops a failed request in silence, which would leave a page waiting for ever.
const connection = document.getElementById("connection");
const tell = (words) => Object.assign(connection, { textContent: words, hidden: !words });
document.addEventListener("htmx:sendError", () => tell("The site did not answer. Check the connection, then reload the page."));
document.addEventListener("htmx:responseError", ({ detail }) =>
  tell(
    detail.xhr.status === 507
      ? "The disk is full, so this was not saved. Make room on it, then try again."
      : `Part of this page could not be loaded: the site answered ${detail.xhr.status}. Reload the page to try again.`,
  ),
);

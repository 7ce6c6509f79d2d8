// Search quotes a page's text. Leave out what its reader does not see: folded code, and TeX's marks.
document.addEventListener("DOMContentLoaded", () => {
  if (typeof Search === "undefined") return;
  const toText = Search.htmlToText;
  Search.htmlToText = (html, anchor) => {
    const page = new DOMParser().parseFromString(html, "text/html");
    page.querySelectorAll("details.hide, .buttons, .live-note, #jb-print-docs-body").forEach((n) => n.remove());
    for (const formula of page.querySelectorAll("span.math, div.math"))
      formula.textContent = formula.textContent.replace(/\\[()[\],]?/g, "");
    return toText(page.documentElement.outerHTML, anchor);
  };
});

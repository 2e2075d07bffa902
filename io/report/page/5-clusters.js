// The clusters of documents, for a model that has them.
function showCluster(k) {
  const cluster = data.clusters[k], all = data.clusters.reduce((sum, { size }) => sum + size, 0);
  [...byId("cluster-list").children].forEach((item, i) => item.firstChild.setAttribute("aria-pressed", i === k));
  const part = (title, ...content) => html("div", {}, html("h3", {}, html("bdi", {}, visible(title))), ...content);
  const topicRow = ([topic, share]) => {
    const row = barRow(`${topic}: ${label(topic, 4)}`, [["own", 0, share / cluster.topics[0][1]]], percent(share), label(topic, 12));
    const open = () => {
      choose(topic);
      byId("topic-title").scrollIntoView();
    };
    row.prepend(html("button", { type: "button", class: "link cut", onclick: open }, row.firstChild));
    return row;
  };
  const field = ({ name, text, values }) => {
    if (!values) return part(name, text ? html("p", {}, text) : quiet("No document of this cluster has a value.", "p"));
    const most = greatest(values.flatMap(({ share, overall }) => [share, overall]));
    const row = ({ value, share, overall }) =>
      barRow(visible(value), [["own", 0, share / most], ["interval", 0, overall / most]], percent(share), `${percent(overall)} in all clusters`);
    return part(name, html("ul", { class: "rows" }, values.map(row)), quiet("The thin line is the share in all clusters.", "p"));
  };
  const member = ({ id, caption, excerpt, likeness }) =>
    html("li", { title: `Its topics are ${percent(likeness)} like the cluster's` },
      html("p", {}, html("bdi", {}, visible(caption ?? "")), " ", quiet(`id ${visible(id)}`, "bdi")),
      excerpt ? html("p", { class: "quiet", dir: "auto" }, visible(excerpt)) : []);
  byId("cluster").replaceChildren(
    html("h3", {}, `Cluster ${k} `, quiet(`${count(Math.round(cluster.size), "document")}, ${percent(cluster.size / all)} of all`)),
    html("p", { dir: "auto" }, (cluster.words ?? []).map(visible).join(" ")),
    part("Topics", html("ul", { class: "rows" }, (cluster.topics ?? []).map(topicRow))),
    ...(cluster.context ?? []).map(field),
    cluster.documents ? part("Most typical documents", html("ol", {}, cluster.documents.map(member))) : quiet("This report has none of its documents.", "p"));
}

if (data.clusters) {
  const item = ({ size, words }, k) =>
    html("li", {}, html("button", { type: "button", onclick: () => showCluster(k) },
      quiet(String(k)), html("bdi", { class: "cut" }, (words ?? []).slice(0, 6).map(visible).join(" ")), quiet(Math.round(size).toLocaleString("en"))));
  byId("panels").prepend(
    html("h2", { class: "wide" }, `${count(data.clusters.length, "cluster")} of documents`),
    html("section", { class: "card" }, html("ul", { id: "cluster-list", "aria-label": "Clusters" }, data.clusters.map(item))),
    html("section", { class: "card", id: "cluster", "aria-live": "polite" }));
  // Choosing a topic would otherwise change only what lies below the clusters.
  byId("topics").addEventListener("click", () => byId("topic-title").scrollIntoView());
  showCluster(0);
}

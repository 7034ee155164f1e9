// Shows only the settings of the chosen robot.
const robot = document.getElementById("id_robot");

function showSettings() {
  for (const input of document.querySelectorAll("[data-robots]")) {
    input.closest(".field").hidden = !input.dataset.robots.split(" ").includes(robot.value);
  }
}

robot.addEventListener("change", showSettings);
showSettings();

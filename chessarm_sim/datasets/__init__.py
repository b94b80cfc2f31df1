"""The teacher's episodes, written in the formats of LeRobot and Minari."""

"""What any long piece of work may use: workers, progress and timing."""

from opinion_model.cli import main

raise SystemExit(main())
